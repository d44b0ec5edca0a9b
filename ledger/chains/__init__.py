"""The chains that a ledger can run on, the keys that sign for it, and the journal of what was sent.

Start with `chain`, which says what every chain can do, and then read `outbox`, through which a ledger sends.
From the top down:

- `connection` chooses a kind of chain by the flags of `options`.
- `outbox` writes each call to the `journal` before it is sent, and `delivery` gets it into a node's chain.
- The kinds of chain are `embedded` (eth-tester in this process), `node` (any JSON-RPC node) and `anvil` (a node of
  our own, which `keeper` ends). `private` has what the first and the last share, and `web3_chain` what all three do.
- `provider`, `wording` and `fees` serve a node: its requests, its messages and its prices.
- `chain`, `receipt`, `keys`, `signing`, `build` (the compiled contracts) and `abi` know no kind of chain.
"""
