"""Why was it late? Each train's delay, traced to primary delays and to first conflicts.

`setbacks` lists every occasion on which a train lost time, `ledger` hands that time on from train
to train, and `tables` gives the result. docs/models/tracing.md has the method.
"""
