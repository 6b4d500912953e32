"""A UM-Bridge server for the sag of a cantilever, with its gradient."""

import functools
import os

import umbridge
from aiohttp import web

Vectors = list[list[float]]
Config = dict[str, float]


class Cantilever(umbridge.Model):
    def get_input_sizes(self, config: Config) -> list[int]:
        return [3]

    def get_output_sizes(self, config: Config) -> list[int]:
        return [1]

    def supports_evaluate(self) -> bool:
        return True

    def supports_gradient(self) -> bool:
        return True

    def __call__(self, parameters: Vectors, config: Config) -> Vectors:
        force, modulus, inertia = parameters[0]
        return [[force * config["length"] ** 3 / (3 * modulus * inertia)]]

    def gradient(
        self,
        out_wrt: int,
        in_wrt: int,
        parameters: Vectors,
        sens: list[float],
        config: Config,
    ) -> list[float]:
        force, modulus, inertia = parameters[0]
        weighted = sens[0] * self(parameters, config)[0][0]
        return [weighted / force, -weighted / modulus, -weighted / inertia]


# umbridge listens on every network interface, without a password. Keep it on this
# machine; behind a cluster's load balancer, leave this line out.
web.run_app = functools.partial(web.run_app, host="127.0.0.1")

port = int(os.environ.get("PORT", "4242"))
umbridge.serve_models([Cantilever("forward")], port, max_workers=4)
