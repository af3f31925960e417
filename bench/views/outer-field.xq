(: A field of the outer loop is read for each row of the inner one, by position. :)
let $offers :=
  <offers>{
    for $kind in distinct-values(/shop/products/product/@kind)
    let $products := /shop/products/product[@kind = $kind]
    let $mean := avg($products/price)
    for $product in $products
    return <offer id="{ $product/@id }" mean="{ $mean }"/>
  }</offers>
for $offer in reverse($offers/offer)
return <tag for="{ $offer/@id }" usual="{ $offer/@mean }"/>
