"""Two ways to take part in a lesson: as a bare HTTP client, and in a browser."""

import base64
import json
import time
from http.client import HTTPConnection
from http.cookies import SimpleCookie
from urllib.parse import urlsplit

from tests.report.browser import Tab


class Client:
    """Opens a link and keeps its cookie, as a browser would."""

    def __init__(self, link):
        self.url, self.cookie = urlsplit(link), ""
        self.base = self.url.path if self.url.path.startswith("/join/") else ""
        self.request("GET", self.url.path)

    def request(self, method, path, body=None, **headers):
        """The status and the text of the answer. A header that is None is left out."""
        headers = {"Cookie": self.cookie, "Origin": f"http://{self.url.netloc}"} | headers
        connection = HTTPConnection(self.url.hostname, self.url.port, timeout=300)
        try:
            connection.request(method, path, body, {name: text for name, text in headers.items() if text})
            answer = connection.getresponse()
            for name, morsel in SimpleCookie(answer.getheader("Set-Cookie", "")).items():
                self.cookie = f"{name}={morsel.value}"
            return answer.status, answer.read().decode()
        finally:
            connection.close()

    def attempt(self, action, **fields):
        return self.request("POST", f"{self.base}/do/{action}", json.dumps(fields))

    def do(self, action, **fields):
        status, text = self.attempt(action, **fields)
        assert status == 200, text
        return json.loads(text)["result"]

    def state(self):
        return json.loads(self.request("GET", f"{self.base}/state")[1])


class Screen(Tab):
    """A window with cookies of its own, which is used with the mouse and the keyboard."""

    def __init__(self, browser, link, width, height):
        self._socket, self._sent, self._session, self.events = browser._socket, 0, {}, []
        context = self.call("Target.createBrowserContext")
        target = self.call("Target.createTarget", url="about:blank", **context)
        self._session = self.call("Target.attachToTarget", **target, flatten=True)
        self.call("Page.enable")
        faults = "window.faults = []; for (const kind of ['error', 'unhandledrejection', 'securitypolicyviolation'])"
        listen = "addEventListener(kind, (e) => faults.push(String(e.message ?? e.reason ?? e.blockedURI)), true)"
        self.call("Page.addScriptToEvaluateOnNewDocument", source=f"{faults} {listen}")
        self.resize(width, height)
        self.call("Page.navigate", url=link)

    def resize(self, width, height):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600}
        self.call("Emulation.setDeviceMetricsOverride", **metrics)

    def until(self, script):
        """The script's value, as soon as it is true."""
        deadline = time.monotonic() + 180
        while not (
            value := self.value(f"(() => {{ try {{ return ({script}) || false }} catch {{ return false }} }})()")
        ):
            assert time.monotonic() < deadline, f"{script}\n{self.value('[faults, document.body.innerText]')}"
            time.sleep(0.1)
        return value

    def text(self, selector, containing=""):
        element = f"document.querySelector({selector!r})"
        shown = f"{element}.checkVisibility() && {element}.textContent.includes({json.dumps(containing)})"
        return self.until(f"{shown} && {element}.innerText")

    def click(self, selector, count=1):
        """With a `count` of 2, this is the second half of a double click."""
        element = f"document.querySelector({selector!r})"
        ready = f"{element}.checkVisibility() && !{element}.disabled"
        box = self.until(f"{ready} && ({element}.scrollIntoView(false), {element}.getBoundingClientRect().toJSON())")
        at = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        for kind in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, button="left", clickCount=count, **at)

    def type(self, selector, text):
        self.click(selector)
        self.value(f"document.querySelector({selector!r}).select() ?? null")
        self.call("Input.insertText", text=str(text))

    def choose(self, selector, text):
        options = f"[...document.querySelector({selector!r}).options]"
        self.until(f"{options}.find((option) => option.text === {json.dumps(text)}).selected = true")

    def picture(self, path):
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))
