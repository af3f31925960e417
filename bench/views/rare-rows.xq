(: Finding the few rows of a joined view takes a walk through the input. :)
let $praise :=
  <praise>{
    for $product in /shop/products/product, $review in $product//review[@stars = "5"][contains(., "oak lamp")]
    return <quote on="{ $product/@id }">{ $review/text() }</quote>
  }</praise>
for $line in /shop/orders/order/line, $quote in $praise/quote
where $quote/@on = $line/@product
return <insert>{ $quote/text() }</insert>
