"""Start kernels in this interpreter, whatever kernels the user has installed."""

import contextlib
import json
import math
import os
import select
import signal
import subprocess
import sys
import time
from queue import Empty
from typing import Any

from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import KernelManager
from jupyter_client.provisioning.local_provisioner import LocalProvisioner

from qtools._files import PACKAGE

CAN_FORK = sys.platform == "linux"


def _command(call: str) -> list[str]:
    """Run `call` of `kernel_process`. With -P, a queue.py in the current folder does no harm."""
    home = os.fsencode(PACKAGE.parent).hex()  # Jupyter would replace a {name} in a plain path
    code = (
        f"import os, sys; home = os.fsdecode(bytes.fromhex('{home}'))\n"
        "if home not in sys.path: sys.path.insert(0, home)\n"
        f"from qtools._collection import kernel_process; kernel_process.{call}"
    )
    return [sys.executable, "-P", "-Xfrozen_modules=off", "-c", code]


class ThisPython(KernelSpecManager):
    """Answers every kernel's name with `kernel_process.serve`."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        command = ["python", *_command("serve(sys.argv[1:])")[1:], "-f", "{connection_file}"]
        return KernelSpec(argv=command, language="python")  # Jupyter reads "python" as this one


class _PromptClient(AsyncKernelClient):
    """Jupyter's client, without the third of a second that it pauses as a kernel starts."""

    def start_channels(self, *_: Any, **__: Any) -> None:
        """The manager watches the process, so no thread need listen for its heartbeat."""
        self.context.reconnect_ivl = 5  # milliseconds between tries, until the kernel listens
        super().start_channels(hb=False)

    async def wait_for_ready(self, timeout: float | None = None) -> None:
        """Wait until both channels answer. papermill ignores what is left in them."""
        deadline = time.monotonic() + (timeout or math.inf)
        while await self.is_alive():
            if time.monotonic() > deadline:
                raise RuntimeError(f"the kernel did not answer within {timeout:g} s")
            self.kernel_info()
            with contextlib.suppress(Empty):
                await self.shell_channel.get_msg(timeout=1)
                await self.iopub_channel.get_msg(timeout=0.05)
                return
        raise RuntimeError("the kernel died as it started")


class Manager(KernelManager):
    """Keeps its clients, since papermill closes them only if the manager is its own."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=ThisPython(), client_factory=_PromptClient, **options)
        self._clients: list[Any] = []

    def client(self, **options: Any) -> Any:
        self._clients.append(super().client(**options))
        return self._clients[-1]

    def close(self) -> None:
        """Kill the kernel, and free the threads and sockets that spoke to it."""
        for client in self._clients:
            client.stop_channels()
        if self.has_kernel:
            self.shutdown_kernel(now=True)


class Forker:
    """A process that forks one kernel at a time. To Jupyter it stands for that kernel's `Popen`."""

    stdin = stdout = stderr = None

    def __init__(self, environment: dict[str, str], warm_up: bool) -> None:
        self._process = subprocess.Popen(
            _command(f"fork_on_request({warm_up})"),
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )
        self.pid: int | None = None
        self._status: int | None = 0

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def fork(self, arguments: list[str], cwd: str, environment: dict[str, str]) -> None:
        assert self._process.stdin
        request = json.dumps({"arguments": arguments, "cwd": cwd, "environment": environment})
        self._process.stdin.write(f"{request}\n".encode())
        self.pid = self._reply()
        if self.pid is None:
            raise RuntimeError("no kernel could be started. Try: python -c 'import qtools.study'")
        self._status = None

    def poll(self) -> int | None:
        assert self._process.stdout
        if self._status is None and select.select([self._process.stdout], [], [], 0)[0]:
            return self.wait()
        return self._status

    def wait(self) -> int:
        if self._status is None:
            self._status = self._reply() or 0
        return self._status

    def send_signal(self, number: int) -> None:
        if self._status is None and self.pid:
            for send in (os.killpg, os.kill):  # a kernel just forked has no group yet
                with contextlib.suppress(ProcessLookupError):
                    return send(self.pid, number)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)

    def close(self) -> None:
        """Stop forking, and stop the kernel if there is one."""
        self.kill()
        self._process.kill()
        self._process.wait()

    def _reply(self) -> int | None:
        assert self._process.stdout
        line = self._process.stdout.readline()
        return int(line) if line else None


class Forked(LocalProvisioner):
    """Takes its kernel from a `Forker`."""

    forker: Forker

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        self.forker.fork(cmd[cmd.index("-f") :], options["cwd"], options["env"])
        self.process = self.forker  # type: ignore[assignment]
        return self.connection_info

    async def kill(self, restart: bool = False) -> None:
        """Await its end here, or Jupyter would look again only a tenth of a second later."""
        self.forker.kill()
        self.forker.wait()

    async def wait(self) -> int | None:
        """Kernels are always killed, so there is no need to poll for their end."""
        self.process = None
        return self.forker.wait()
