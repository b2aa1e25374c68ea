"""Works out a rosette's state, life and level from its history."""
