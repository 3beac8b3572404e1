"""What a model is: parameters, formulas, sampling and its JSON form."""
