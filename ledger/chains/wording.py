"""A node's own words: how they are shown to the user, and what they mean.

One error code has different meanings in different nodes, so a remedy is chosen by the words. They are always shown,
as no list of them is complete.
"""

import html
import re
from base64 import b64encode
from urllib.parse import unquote, unquote_plus, urlsplit

from ledger.text import printable

UNLISTED_HOST = re.compile(r"invalid host|host not authorized", re.IGNORECASE)
TIMED_OUT = re.compile(r"request timed out|request timeout|timeout expired", re.IGNORECASE)
ABOUT_GAS = re.compile(r"gas\b", re.IGNORECASE)
ABOVE_GAS_CAP = re.compile(r"gas (limit )?(cap|too high)|block gas limit", re.IGNORECASE)
ABOVE_FEE_CAP = re.compile(r"fee.* configured cap|fee cap exceeded", re.IGNORECASE)
GENERAL_REMEDY = "Remove that cause; the node's log may say more."

_MOST_SHOWN = 300
_MOST_READ = 20_000
_LONG_SECRET = 8
"""A shorter part of a URL, such as `eth`, is hidden only where it is a whole word."""
_MARKUP = re.compile(r"<(style|script)\b.*?</\1>|<[^<>]*>", re.IGNORECASE | re.DOTALL)


def words_in(reply: object) -> str:
    """Return the explanation in a reply, which may be JSON-RPC, other JSON, a web page or plain text."""
    if isinstance(reply, dict):
        return words_in(reply.get("error") or reply.get("message") or "")
    text = str(reply)[:_MOST_READ]
    return html.unescape(_MARKUP.sub(" ", text)) if text.lstrip().startswith("<") else text


class Quoter:
    """Makes what a node says safe to show. A node may repeat its URL, where all but the host may be an access key."""

    def __init__(self, url: str) -> None:
        patterns = [
            re.escape(secret) if len(secret) >= _LONG_SECRET else rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])"
            for secret in sorted(_secrets(url), key=len, reverse=True)
        ]
        self._secret = re.compile("|".join(patterns), re.IGNORECASE) if patterns else None

    def safe(self, words: str) -> str:
        """Return the words on one short line, without secrets and without anything that steers a terminal."""
        if self._secret:
            words = self._secret.sub("***", words)
        line = " ".join(words.split())
        return printable(line if len(line) <= _MOST_SHOWN else line[:_MOST_SHOWN] + "...")

    def sentence(self, words: str) -> str:
        """Return a sentence that quotes the words, to follow another one. It is empty if there are none."""
        # In backticks, a flag of the node's is not turned into a keyword for a caller in Python.
        quoted = self.safe(words).replace("`", "'")
        return f" It says: `{quoted}`." if quoted else ""


def _secrets(url: str) -> set[str]:
    """Return each part of a URL that may be a key, as it is written and as a server reads it."""
    parts = urlsplit(url)
    values = [pair.partition("=")[2].strip("=") or pair for pair in parts.query.split("&")]
    written = [parts.username or "", parts.password or "", *parts.path.split("/"), *values]
    secrets = {form for text in written for form in (text, unquote(text), unquote_plus(text))}
    if parts.username is not None:
        login = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
        secrets.add(b64encode(login.encode("latin-1", "replace")).decode().rstrip("="))  # as its header is sent
    return secrets - {""}
