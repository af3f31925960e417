(: A grouped view is counted, and then the members of its groups are listed. :)
let $lands :=
  <lands>{
    for $customer in /shop/customers/customer
    group by $country := string($customer/address/country)
    order by $country
    return
      <land code="{ $country }">{
        for $c in $customer return <resident>{ $c/name/text() }</resident>
      }</land>
  }</lands>
return
  <census lands="{ count($lands/land) }">{
    for $land in $lands/land return <list of="{ $land/@code }">{ data($land/resident) }</list>
  }</census>
