(: A grouped view is joined, and several of its fields are read. :)
let $sales :=
  <sales>{
    for $line in /shop/orders/order/line
    group by $product := string($line/@product)
    return
      <sale of="{ $product }">
        <lines>{ count($line) }</lines>
        <units>{ sum($line/@quantity) }</units>
        <least>{ min($line/@price) }</least>
        <most>{ max($line/@price) }</most>
      </sale>
  }</sales>
for $product in /shop/products/product[@kind = "tools"], $sale in $sales/sale
where $sale/@of = $product/@id
return <tool lines="{ $sale/lines }" units="{ $sale/units }" prices="{ $sale/least }-{ $sale/most }"/>
