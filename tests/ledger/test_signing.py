"""Our signatures against eth-account's."""

import eth_account
import pytest
from eth_account.messages import encode_defunct

from ledger.chains.signing import Account, signer_of
from ledger.hashing import keccak

KEYS = [keccak(bytes([number])) for number in range(4)]


@pytest.mark.parametrize("fees", [{"gasPrice": 7}, {"maxFeePerGas": 90, "maxPriorityFeePerGas": 2}])
@pytest.mark.parametrize("to", [None, "0x" + "12" * 20])
def test_a_transaction_has_the_same_bytes(fees, to):
    for nonce, key in enumerate(KEYS):
        fields = {"nonce": nonce, "gas": 50_000, "data": bytes(100 * nonce)}
        expected = eth_account.Account.sign_transaction({"chainId": 31337, "to": to, **fields, **fees}, key)
        assert Account(key).sign_transaction(chain_id=31337, to=to, fees=fees, **fields) == expected.raw_transaction


def test_a_signed_hash_has_the_same_bytes_and_names_its_signer():
    for key in KEYS:
        theirs = eth_account.Account.from_key(key)
        signature = Account(key).sign_hash(KEYS[0])
        assert signature == theirs.sign_message(encode_defunct(primitive=KEYS[0])).signature
        assert Account(key).address == theirs.address
        assert signer_of(KEYS[0], signature) == theirs.address.lower() != signer_of(KEYS[1], signature)


@pytest.mark.parametrize("signature", [bytes(65), bytes(64) + b"\x1b", b"\xff" * 64 + b"\x1b"])
def test_what_is_no_signature_is_refused(signature):
    with pytest.raises(ValueError, match="not a signature"):
        signer_of(KEYS[0], signature)
