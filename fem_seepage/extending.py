"""The classes from which a script derives a boundary or a source of its own. See docs/how-to/extending.md."""


class Boundary:
    """Derive from it, and give an instance in `Case(boundary={NAME: ...})`.

    Each member is a number, or a method that takes, by name, whichever it needs of the arguments shown. `time` is a
    number, and the others are arrays. Everything is in the case's units. Define either

    - `discharge(level, time)`: all that leaves, as the level of the water in the boundary rises;

    or any of

    - `rate(x, z, time, head, pressure_head)`: the flow into the soil, per unit area;
    - `target(x, z, time)`: the head above which water leaves;
    - `two_way(x, z, time)`: whether water also enters below that head. By default it does not;
    - `resistance(x, z, time)`: between the soil and the target. By default there is none.
    """


class Source:
    """Derive from it, and give an instance in `Case(source={NAME: ...})`. Define

    - `region`: the name of a region or of a soil;
    - `rate(x, z, time, head, pressure_head)`: the water added, per unit volume of soil and unit time. It is a number
      or a method, as the members of a `Boundary` are.
    """
