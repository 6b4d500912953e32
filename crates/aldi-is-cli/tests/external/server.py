"""Serves y = x[1] on loopback, with the faults that a request's config asks for."""

import functools
import os

import umbridge
from aiohttp import web


class First(umbridge.Model):
    evaluations = 0

    def get_input_sizes(self, config):
        return [2]

    def get_output_sizes(self, config):
        return [1]

    def supports_evaluate(self):
        return True

    def supports_gradient(self):
        return self.name == "with_gradient"

    def __call__(self, parameters, config):
        log("values.log")
        self.evaluations += 1
        if self.evaluations == config.get("die_at") and not os.path.exists("died"):
            log("died")
            os._exit(1)
        x = parameters[0][0]
        if x > 3.2 and config.get("fault") == "exception":
            raise ValueError("out of range")
        return [[float("nan") if x > 3.2 and config.get("fault") == "nan" else x]]

    def gradient(self, out_wrt, in_wrt, parameters, sens, config):
        log("gradients.log")
        return [sens[0], 0.0]


def log(name):
    with open(name, "a") as file:
        file.write("\n")


# umbridge alone would listen on every interface.
web.run_app = functools.partial(web.run_app, host="127.0.0.1")
umbridge.serve_models([First("with_gradient"), First("plain")], int(os.environ["PORT"]))
