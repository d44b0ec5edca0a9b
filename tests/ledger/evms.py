"""Runs a message on stock py-evm and on the translated blocks, and compares all that can be seen of it."""

from eth.vm.forks.prague.computation import PragueComputation

from ledger.chains.embedded.fast import FastComputation


def outcome(computation):
    """What a call and the calls within it have done."""
    return {
        "error": type(computation.error) if computation.is_error else None,
        "output": bytes(computation.output),
        "gas": computation.get_gas_used(),
        "refund": computation.get_gas_refund(),
        "logs": computation.get_log_entries(),
        "calls": [outcome(child) for child in computation.children],
    }


def watched(apply, state, message, context):
    """The computation, and its outcome with every write to storage."""
    writes = []

    def set_storage(address, slot, value):
        writes.append((address, slot, value))
        type(state).set_storage(state, address, slot, value)

    state.set_storage = set_storage
    try:
        computation = apply(state, message, context)
    finally:
        del state.set_storage
    return computation, {**outcome(computation), "writes": writes}


def on_both(method):
    """A method of `FastComputation` that first has stock py-evm run each transaction, and undoes that."""
    stock = getattr(PragueComputation, method)
    fast = getattr(FastComputation, method)

    def apply(state, message, context, parent_computation=None):
        if "set_storage" in vars(state):  # within a transaction that is being watched
            return fast(state, message, context, parent_computation=parent_computation)
        before = state.snapshot()
        _, expected = watched(stock, state, message, context)
        state.revert(before)
        computation, found = watched(fast, state, message, context)
        assert found == expected, f"the EVMs differ on the code {message.code.hex():.2000}"
        return computation

    return apply


def compare_from_now_on(monkeypatch):
    for method in ("apply_message", "apply_create_message"):
        monkeypatch.setattr(FastComputation, method, staticmethod(on_both(method)))
