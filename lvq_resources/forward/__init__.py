"""The algorithm of arXiv:2511.04942: the forward equation, solved by Schrödingerisation.

Each part imports only those above it in this list.

- `rules`: how precisions and repetitions follow from ε, for numbers and symbols alike.
- `grid`: the discretised equation, its classical solution, and what is known before ε is.
- `encoding`: the generator, the payoff and the warped register as the circuit holds them.
- `readout`: how strongly the price shows in the final state.
- `errors`: one module for each source of error.
- `circuit`: the bloqs, put together from sizes.
- `design`: one circuit in three steps, which size it, build it and budget its errors.
- `simulation`: the operator level.
- `formulas`: the same bloqs on symbols.
- `check`: the gap between the solved grid's price and the classical one.
- `plan`: a design behind the interface that every algorithm has.
- `search`: the cheapest design that meets ε.

A new kind of payoff needs a state in `encoding/payoff_state.py`, its symbols in
`formulas/readout.py`, and its mean square, exposures and product form in `grid`. A new encoding
must be its own inverse. Any number that it rounds belongs in the `Scheme`, so that the operator
level sees it, and any new size in `formulas/sizes.py`.
"""
