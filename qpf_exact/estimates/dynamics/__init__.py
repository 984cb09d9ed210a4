"""These modules estimate structure factors at a temperature from a correlator. Nothing here is proven."""
