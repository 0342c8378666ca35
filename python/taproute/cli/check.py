import json

import taproute
from taproute.cli.options import AsJson, SpecFile


def check(spec: SpecFile, as_json: AsJson = False) -> None:
    """Validate the spec, the network and the trips, without sampling."""
    from taproute.workflows.inputs import describe_inputs

    facts = taproute.check(spec)
    print(json.dumps(facts, indent=2) if as_json else describe_inputs(facts))
