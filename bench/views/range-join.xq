(: A join on `>`, which no lookup can answer, of a field that only some rows have. :)
let $baskets :=
  <baskets>{
    for $order in /shop/orders/order
    return <basket>{ if ($order/line[2]) then <units>{ sum($order/line/@quantity) }</units> else () }</basket>
  }</baskets>
for $least in 1 to 60
return count($baskets/basket[units > $least])
