"""Where the processor time of one token goes."""

import statistics
import timeit
from functools import partial

import jwt

from grantline_keys.algorithms import generate
from tests.bench import workloads
from tests.bench.contenders import grantline
from tests.bench.load import compare


def layers(plan):
    """Processor time of one client credentials token, in microseconds"""
    for algorithm in ("RS256", "ES256"):
        sign = partial(
            jwt.get_algorithm_by_name(algorithm).sign, b"." * 500, generate(algorithm, 2048)
        )
        signature = statistics.median(timeit.repeat(sign, number=100, repeat=9)) * 1e4
        with (
            grantline("hypercorn", keys={"algorithm": algorithm}) as hypercorn,
            grantline("granian", keys={"algorithm": algorithm}) as granian,
        ):
            servers = (hypercorn, granian)
            tokens = compare(plan, servers, workloads.client_credentials)
            probes = compare(plan, servers, workloads.health, warm_ups=0)
            singly = compare(plan, servers, workloads.client_credentials, warm_ups=0, connections=1)
        for server, token, probe, alone in zip(servers, tokens, probes, singly, strict=True):
            yield {
                "Algorithm": algorithm,
                "Server": server.name,
                "Empty request": 1000 * probe.cpu,
                "Signature": signature,
                "The rest": 1000 * (token.cpu - probe.cpu) - signature,
                "All": 1000 * token.cpu,
                "All, on one connection": 1000 * alone.cpu,
            }
