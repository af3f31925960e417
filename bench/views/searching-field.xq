(: A field searches the input, and each row of the view is matched many times. :)
let $kinds :=
  <kinds>{
    for $kind in distinct-values(/shop/products/product/@kind)
    return <kind name="{ $kind }" stock="{ sum(/shop/products/product[@kind = $kind]/stock) }"/>
  }</kinds>
for $product in /shop/products/product, $kind in $kinds/kind
where $kind/@name = $product/@kind
return <share of="{ $product/@id }" stock="{ $product/stock }" in="{ $kind/@stock }"/>
