"""The kinds of card, one a folder. `interface` is what they all do, and only `kinds` tells them apart."""
