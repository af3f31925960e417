(: The key of a join takes work to compute. :)
let $accounts :=
  <accounts>{
    for $customer in /shop/customers/customer
    return
      <account login="{ lower-case(substring-before(normalize-space($customer/email), '@')) }">{
        $customer/name
      }</account>
  }</accounts>
for $order in /shop/orders/order[@status = "returned"], $account in $accounts/account
where $account/@login = $order/@customer
return <refund order="{ $order/@id }" to="{ $account/name }"/>
