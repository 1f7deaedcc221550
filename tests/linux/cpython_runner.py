"""runner.py MODULE PATTERN: runs the matching tests of a module of CPython's suite.

Each outcome goes to /home/results as a line of JSON at once, so a crash or a hang loses no earlier
one. The tests themselves work in /tmp.
"""
import importlib, json, os, sys, traceback, unittest
from test import support

RUNNER = os.getpid()


def record(test, outcome):
    if os.getpid() == RUNNER:
        with open("/home/results", "a") as results:
            print(json.dumps([test.id(), outcome]), file=results)


def describe(error):
    return "".join(traceback.format_exception(*error))


class Recorder(unittest.TestResult):
    def startTest(self, test):
        super().startTest(test)
        record(test, "it did not finish")

    def addSuccess(self, test):
        record(test, "pass")

    def addExpectedFailure(self, test, error):
        record(test, "pass")

    def addSkip(self, test, reason):
        record(test, f"skipped: {reason}")

    def addError(self, test, error):
        record(test, describe(error))

    addFailure = addError

    def addSubTest(self, test, subtest, error):
        if error:
            record(test, describe(error))


if __name__ == "__main__":
    module, pattern = sys.argv[1:]
    support.use_resources = []
    support.verbose = 0
    os.chdir("/tmp")
    loader = unittest.TestLoader()
    loader.testNamePatterns = [f"*{pattern}*"]
    loader.loadTestsFromModule(importlib.import_module(f"test.{module}")).run(Recorder())
