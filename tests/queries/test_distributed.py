import json
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, Statevector

import quipucut
from quipucut import InputError, QuipuCutError
from quipucut.backends.rounding import from_state
from quipucut.cli.cluster import local_client
from quipucut.jobs.checkpoint import job_identity, open_checkpoint
from quipucut.jobs.distributed import distributed_amplitudes
from tests.chi_squared import SIGNIFICANCE, p_value
from tests.oracles import AMPLITUDE_METHODS, bit_rows, bit_string, ours, random_gates, state_vector
from tests.queries.gated import Gated

WIDTH = 8
GATES = [("h", qubit) for qubit in range(WIDTH)] + random_gates(WIDTH, 70, seed=3)
CIRCUIT = ours(WIDTH, GATES)
INDICES = [5, 77, 200]
BITS = bit_rows(INDICES, WIDTH)
OPTIONS = {"method": "cut", "partition": [0, 1, 2, 3], "threads": 1}


@pytest.fixture
def job(tmp_path):
    evaluator = quipucut.plan(CIRCUIT, **OPTIONS).evaluator
    assert evaluator.paths >= 64
    return Gated(evaluator, tmp_path)


def ranges_run(job):
    lines = (job.folder / "log").read_text().split()
    (job.folder / "log").write_text("")
    return len(lines)


def assert_identical(first, second):
    assert first.values().tolist() == second.values().tolist()
    assert first.log2_errors.tolist() == second.log2_errors.tolist()


def test_checkpoint_without_dask_gives_qiskits_amplitudes(tmp_path):
    expected = state_vector(WIDTH, GATES)[INDICES]
    assert np.abs(expected).min() > 1e-3
    strings = [bit_string(index, WIDTH) for index in INDICES]
    for _ in range(2):
        values = quipucut.amplitudes(CIRCUIT, strings, checkpoint=tmp_path / "job", **OPTIONS)
        np.testing.assert_allclose(values, expected, atol=1e-13)


def test_resumes_after_a_write_torn_anywhere(job, tmp_path):
    path = tmp_path / "job"
    whole = distributed_amplitudes(job, BITS, None, path)
    data = path.read_bytes()
    assert ranges_run(job) == 16
    for length in [*range(0, len(data), 97), len(data) - 1, len(data)]:
        path.write_bytes(data[:length])
        assert_identical(distributed_amplitudes(job, BITS, None, path), whole)
        saved = max(data[: length + 1].count(b"\n") - 1, 0)
        # One saved range is summed again as a check.
        assert ranges_run(job) == 16 - saved + (0 < saved < 16)
        assert_identical(distributed_amplitudes(job, BITS, None, path), whole)
        assert ranges_run(job) == 0


@pytest.mark.parametrize("kept", [5, 16])
def test_resumes_from_ranges_without_their_errors(job, tmp_path, kept):
    path = tmp_path / "job"
    whole = distributed_amplitudes(job, BITS, None, path)
    header, *records = map(json.loads, path.read_text().splitlines())
    bare = [{key: record[key] for key in ("sums", "crc32")} for record in records[:kept]]
    path.write_text("".join(json.dumps(line) + "\n" for line in [header, *bare]))
    ranges_run(job)
    resumed = distributed_amplitudes(job, BITS, None, path)
    assert ranges_run(job) == 17 - kept
    assert resumed.values().tolist() == whole.values().tolist()
    np.testing.assert_allclose(resumed.log2_errors, whole.log2_errors, atol=4)


def test_a_changed_digit_is_not_believed(job, tmp_path):
    path = tmp_path / "job"
    whole = distributed_amplitudes(job, BITS, None, path)
    lines = path.read_text().splitlines()
    record = json.loads(lines[3])
    record["sums"][1][0] += 0.5
    path.write_text("\n".join([*lines[:3], json.dumps(record), *lines[4:]]))
    assert_identical(distributed_amplitudes(job, BITS, None, path), whole)


def test_other_files_are_refused_and_kept(job, tmp_path):
    path = tmp_path / "job"
    distributed_amplitudes(job, BITS, None, path)
    data = path.read_bytes()
    turned = quipucut.plan(ours(WIDTH, [*GATES, ("t", 0)]), **OPTIONS).evaluator
    recut = quipucut.plan(CIRCUIT, method="cut", partition=[0, 1, 2, 4]).evaluator
    for content, evaluator, bits, cause in [
        (data, turned, BITS, "another circuit"),
        (data, job, BITS[::-1], "another list of bit strings"),
        (data, recut, BITS, "another plan"),
        (data.replace(b'"version": 3', b'"version": 4'), job, BITS, "version 4"),
        (data.replace(b'"relabelled": false', b'"relabelled": true'), job, BITS, "damaged"),
        (data.replace(b'"ranges": 16', b'"ranges": 1e9'), job, BITS, "damaged"),
        (b"OPENQASM 2.0;\n", job, BITS, "not a checkpoint"),
        (b"my thesis", job, BITS, "not a checkpoint"),
    ]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=cause):
            distributed_amplitudes(evaluator, bits, None, path)
        assert path.read_bytes() == content
    with pytest.raises(InputError, match="cannot be opened"):
        distributed_amplitudes(job, BITS, None, tmp_path / "absent" / "job")


def test_sums_of_a_plan_that_only_looks_the_same_are_refused(job, tmp_path):
    with open_checkpoint(tmp_path / "job", job_identity(job, BITS), 16) as saved:
        saved.record(2, from_state(np.full(3, 0.01), 0))
        with pytest.raises(InputError, match="another job is using"):
            distributed_amplitudes(job, BITS, None, tmp_path / "job")
    with pytest.raises(InputError, match="not those of this plan"):
        distributed_amplitudes(job, BITS, None, tmp_path / "job")


def test_client_must_be_a_client():
    with pytest.raises(InputError, match=r"distributed\.Client"):
        quipucut.amplitude(CIRCUIT, client="somewhere", **OPTIONS)


@pytest.fixture(scope="module")
def client():
    pytest.importorskip("distributed")
    with local_client(2) as client:
        yield client


def test_local_cluster_listens_on_loopback_only(client):
    psutil = pytest.importorskip("psutil")
    processes = [psutil.Process(pid) for pid in (os.getpid(), *client.run(os.getpid).values())]
    sockets = [socket for process in processes for socket in process.net_connections()]
    assert {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"} == {"127.0.0.1"}


def test_a_worker_killed_mid_job_changes_nothing(client, job, tmp_path):
    expected = distributed_amplitudes(job, BITS)
    workers = set(client.run(os.getpid).values())
    job.gate = job.paths // 2
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(distributed_amplitudes, job, BITS, client, tmp_path / "job")
        try:
            while not (waiting := list(tmp_path.glob("waiting-*"))):
                assert not running.done(), running.result()
                time.sleep(0.02)
            victim = int(waiting[0].name.removeprefix("waiting-"))
            assert victim in workers
            os.kill(victim, signal.SIGKILL)
        finally:
            (tmp_path / "open").touch()
        assert_identical(running.result(), expected)
    np.testing.assert_allclose(expected.values(), state_vector(WIDTH, GATES)[INDICES], atol=1e-13)


@pytest.mark.parametrize("method", AMPLITUDE_METHODS)
def test_every_method_runs_on_workers(client, method, tmp_path):
    gates = [("h", 0), ("ry", 0.4, 3), ("cx", 0, 2), ("t", 2), ("cp", 0.3, 2, 3), ("rx", 1.0, 1)]
    keywords = {"method": method, "checkpoint": tmp_path / "job"}
    # The second call reads the first one's checkpoint.
    for where in (client, None):
        value = quipucut.amplitude(ours(4, gates), "1011", client=where, **keywords)
        assert value == pytest.approx(state_vector(4, gates)[0b1101], abs=1e-13)


def test_a_failure_on_a_worker_is_one_message(client, job):
    job.folder = job.folder / "absent"
    with pytest.raises(QuipuCutError, match="the cluster failed: FileNotFoundError"):
        distributed_amplitudes(job, BITS, client)


def pieces_run(client, query):
    from distributed import get_task_stream

    with get_task_stream(client) as stream:
        result = query()
    return result, sum("run_piece" in str(task["key"]) for task in stream.data)


def test_a_batch_is_shared_out_by_its_strings(client):
    strings = [bit_string(index, WIDTH) for index in range(3, 250, 2)]
    values, pieces = pieces_run(
        client, lambda: quipucut.amplitudes(CIRCUIT, strings, method="graph", client=client)
    )
    np.testing.assert_allclose(values, state_vector(WIDTH, GATES)[3:250:2], atol=1e-13)
    assert pieces > 4


def test_terms_and_marginals_are_shared_out(client):
    state = Statevector(state_vector(WIDTH, GATES))
    keywords = {"method": "graph", "client": client}
    ones, pieces = pieces_run(client, lambda: quipucut.marginals(CIRCUIT, **keywords))
    np.testing.assert_allclose(
        ones, [state.probabilities([q])[1] for q in range(WIDTH)], atol=1e-12
    )
    labels = np.random.default_rng(0).choice(list("IIXYZ"), (40, WIDTH))
    observable = SparsePauliOp(list(map("".join, labels)), np.arange(1, 41))
    value, more = pieces_run(client, lambda: quipucut.expectation(CIRCUIT, observable, **keywords))
    assert value == pytest.approx(state.expectation_value(observable).real, abs=1e-10)
    assert pieces > 4 < more


def test_shots_are_shared_out_and_follow_their_seed(client):
    def draw():
        return quipucut.sample(CIRCUIT, 200_000, seed=4, method="dense", client=client)

    shots, pieces = pieces_run(client, draw)
    assert pieces > 4
    assert p_value(shots, abs(state_vector(WIDTH, GATES)) ** 2) > SIGNIFICANCE
    np.testing.assert_array_equal(shots, draw())
    assert (shots[:100] != shots[100_000:100_100]).any()


def test_workers_share_the_terms_of_a_noisy_observable(client):
    builder = quipucut.CircuitBuilder(3).ry(1.0, 0).cx(0, 1).amplitude_damping(0.36, 1).rx(0.1, 2)
    program, terms = builder.build(), {"XXI": 2.0, "IZI": -1.0, "IIZ": 0.5}
    expected = 1.6 * np.sin(1) - 0.36 - 0.64 * np.cos(1) + 0.5 * np.cos(0.1)
    exact = quipucut.expectation(program, terms, client=client)
    assert (exact, exact.method) == (pytest.approx(expected, abs=1e-14), "pauli")
    rough = quipucut.expectation(program, terms, client=client, cutoff=0.8)
    assert 0 < abs(rough - expected) <= rough.error_bound
