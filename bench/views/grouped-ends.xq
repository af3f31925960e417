(: A grouped and sorted view is read by position, and summed. :)
let $days :=
  <days>{
    for $order in /shop/orders/order
    group by $date := string($order/date)
    order by $date
    return <day on="{ $date }" orders="{ count($order) }" units="{ sum($order/line/@quantity) }"/>
  }</days>
return
  <period from="{ $days/day[1]/@on }" to="{ $days/day[last()]/@on }"
    orders="{ sum($days/day/@orders) }" busiest="{ max($days/day/@units) }"/>
