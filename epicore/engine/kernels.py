"""Compiles kernels with LLVM, keeps them on disk, and calls them."""

import contextlib
import ctypes
import hashlib
import os
from functools import cache
from pathlib import Path
from typing import Any, Literal

import llvmlite
import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir

from epicore.engine.discrete import DailySteps
from epicore.engine.driver import ENTRY, Driver
from epicore.engine.dynamics import Dynamics
from epicore.engine.explicit import DormandPrince
from epicore.engine.implicit import Rodas
from epicore.engine.simd import LANES
from epicore.files import sha256_of_text, write_whole

MethodName = Literal["explicit", "implicit", "discrete"]
_METHODS: dict[str, Any] = {"explicit": DormandPrince, "implicit": Rodas, "discrete": DailySteps}
_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4, *[ctypes.c_double] * 2, *[ctypes.c_void_p] * 8)
_CHECKSUM_BYTES = 32
_loaded: dict[tuple[str, str], "Kernel"] = {}


class Kernel:
    def __init__(self, machine_code: bytes, workspace: int) -> None:
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
        self._engine.finalize_object()
        self._function = _SIGNATURE(self._engine.get_function_address(ENTRY))
        self._workspace = workspace

    def __call__(
        self,
        initial: np.ndarray,
        units: np.ndarray,
        slots: np.ndarray,
        ends: np.ndarray,
        saved: np.ndarray,
        days: int,
        tolerance: float,
        budget: float,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Solve samples, which lie along the last axis of each input and fill whole blocks of lanes.

        `initial` is (state, sample), `slots` (slot, stretch, sample) and `ends` (stretch, sample), with
        no end after `days`. `units` is each sample's size of one person. Returns the `saved` states as
        (state, sample, day), and three rows: the status, the time reached and the compartment at fault.
        """
        stretches, samples = ends.shape
        result, verdicts = np.empty((len(saved), samples, days + 1)), np.empty((3, samples))
        inputs = [np.ascontiguousarray(array, dtype=float) for array in (initial, units, slots, ends)]
        arrays = [*inputs, verdicts, np.empty(self._workspace * LANES), saved.astype(np.int64), result]
        counts = samples // LANES, stretches, days + 1, len(saved)
        self._function(*counts, tolerance, budget, *(array.ctypes.data for array in arrays))
        return result, verdicts


def kernel_for(dynamics: Dynamics, method: MethodName) -> Kernel:
    key = (dynamics.signature, method)
    if key not in _loaded:
        size = len(dynamics.states)
        workspace = size * (size + 1) if method == "implicit" else 0
        _loaded[key] = Kernel(_machine_code(dynamics, method), workspace)
    return _loaded[key]


def compile_kernel(dynamics: Dynamics, method: MethodName) -> bytes:
    source = ir.Module()
    Driver(source, dynamics).emit(_METHODS[method])
    machine = _target_machine()
    module = llvm.parse_assembly(str(source))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization = options.slp_vectorization = False  # The code is already in lanes.
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return machine.emit_object(module)


def cache_folder() -> Path:
    if chosen := os.environ.get("EPICORE_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "epicore"


def _machine_code(dynamics: Dynamics, method: MethodName) -> bytes:
    """From the cache if it is there and whole. A cache that cannot be used only costs a compilation."""
    key = sha256_of_text(repr((dynamics.signature, method, _processor(), _compiler_fingerprint())))
    with contextlib.suppress(OSError, RuntimeError):
        stored = (cache_folder() / f"{key}.kernel").read_bytes()
        checksum, machine_code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum == hashlib.sha256(machine_code).digest():
            return machine_code
    machine_code = compile_kernel(dynamics, method)
    with contextlib.suppress(OSError, RuntimeError):
        write_whole(cache_folder() / f"{key}.kernel", hashlib.sha256(machine_code).digest() + machine_code)
    return machine_code


@cache
def _processor() -> tuple[str, str, str]:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system; the name then implies them.
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


@cache
def _compiler_fingerprint() -> str:
    here = Path(__file__).parent
    sources = sorted([*here.glob("*.py"), *(here.parent / "formulas").glob("*.py")])
    return sha256_of_text(llvmlite.__version__ + "".join(path.read_text(encoding="utf-8") for path in sources))


def _target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = _processor()
    return llvm.Target.from_triple(triple).create_target_machine(cpu=name, features=features, opt=2, jit=True)
