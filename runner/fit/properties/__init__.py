"""What a cell file holds beside its circuits: capacity, warming, full charge and the models' errors."""
