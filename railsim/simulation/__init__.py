"""SimPy: trains, dispatcher, deadlock rule, yards and route trees."""
