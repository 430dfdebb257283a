"""The values of a network, such as weights and lengths, and the distributions that they follow.

A value is of one of four kinds. A *constant* is a number. An *uncertain* value is an expert's
belief, and all of those move together, with one belief level α. A *random* value has a level of its
own. A *recorded* value is given day by day by a history. A *level* lies between 0 and 1, and a
value's inverse distribution function turns it into a number.

A formula may also multiply a random value by beliefs. Such a value is *mixed*, and counts both as
random and as uncertain. `arithmetic.py` makes it, and `compound.py` holds it.
"""
