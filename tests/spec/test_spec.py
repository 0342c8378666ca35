"""Spec files, `extends`, and the messages for faults in them."""

import json

import pytest
import tomli_w
from taproute import InputError, Spec
from taproute.builtins.kernels import Diffusion
from taproute.spec.files import presets
from taproute.spec.spec import as_spec, resolved_settings

DATA = '[data]\nnetwork = "net"\n'


def load(folder, text, name="spec.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return as_spec(folder / name)


def test_toml_yaml_json_and_python_agree(tmp_path):
    content = {
        "data": {"network": "net"},
        "time": {"end": "21:00"},
        "coefficients": {"station_kernel": {"alpha": 1e-3}},
    }
    yaml = (
        "data: {network: net}\ntime:\n  end: 21:00\ncoefficients:\n  station_kernel: {alpha: 1e-3}"
    )
    specs = [
        load(tmp_path, tomli_w.dumps(content)),
        load(tmp_path, "\ufeff" + json.dumps(content), "spec.json"),
        load(tmp_path, yaml, "spec.yaml"),
        Spec(
            data={"network": tmp_path / "net"},
            time={"end": "21:00"},
            coefficients={"station_kernel": Diffusion(alpha=0.001, variance=0.0004)},
        ),
    ]
    assert all(dict(spec) == dict(specs[0]) for spec in specs)
    assert len(specs[0].time.labels) == 30
    assert specs[0].coefficients.station_kernel.alpha == 0.001


def test_default_keeps_costs_positive_and_paper_does_not(tmp_path):
    assert load(tmp_path, DATA).costs.positive
    assert not load(tmp_path, 'extends = "paper"\n' + DATA).costs.positive


def test_files_are_relative_to_the_spec_that_names_them(tmp_path):
    (tmp_path / "base").mkdir()
    load(tmp_path / "base", DATA + "[sampler]\nseed = 5\nchains = 3")
    spec = load(tmp_path, 'extends = "base/spec.toml"\ndata.trips = "t.csv"\nsampler.seed = 6')
    assert (spec.data.network, spec.data.trips) == (tmp_path / "base/net", tmp_path / "t.csv")
    assert (spec.sampler.seed, spec.sampler.chains) == (6, 3)


def test_another_kind_drops_the_old_kinds_options_and_false_drops_a_term(tmp_path):
    spec = load(tmp_path, 'coefficients.kind = "constant"\nutility.transfer = false\n' + DATA)
    assert dict(spec.coefficients) == {"kind": "constant", "learn": ()}
    assert "transfer" not in spec.utility


@pytest.mark.parametrize("preset", presets())
def test_a_resolved_preset_reads_back_on_its_own(tmp_path, preset):
    spec = Spec(extends=preset, data={"network": tmp_path / "net"})
    assert dict(load(tmp_path, tomli_w.dumps(resolved_settings(spec, network="net")))) == dict(spec)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("samplr.seed = 1", "samplr: unknown key. Did you mean 'sampler'?"),
        ("sampler.chain = 1", "sampler.chain: unknown key. Did you mean 'chains'?"),
        ('sampler.kind = "hcm"', "sampler.kind: unknown kind 'hcm'. Did you mean 'hmc'?"),
        (
            'coefficients.station_kernel.kind = "difusion"',
            "coefficients.station_kernel.kind: unknown kind 'difusion'. Did you mean 'diffusion'?",
        ),
        (
            "costs.ride.prior.mean_second = 3",
            "costs.ride.prior.mean_second: unknown key. Did you mean 'mean_seconds'?",
        ),
        ("utility.wait.components = []", "utility.wait.kind: missing"),
        (
            "sampler.chains = 0",
            "sampler.chains: 0 will not do: it should be greater than or equal to 1",
        ),
        ("sampler.chains = true", "sampler.chains: true is not a number"),
        ("paths.max_detour_seconds = nan", "paths.max_detour_seconds: nan will not do"),
        ('sampler = "hmc"', "sampler: 'hmc' will not do: write a table"),
        ('time.start = "6am"', "time.start: '6am' will not do: write a time as \"HH:MM\""),
        ('time.end = "01:00"', "time.end: '01:00' must be after start"),
        ("time.step_minutes = 25", "time.step_minutes: 25 does not divide"),
        (
            'extends = "papr"',
            "extends: 'papr' is neither a preset nor a file. Did you mean 'paper'?",
        ),
        ('extends = "spec.toml"', "leads back here"),
        ("seed = = 1", "line 1"),
    ],
)
def test_faults_name_the_file_the_key_and_a_remedy(tmp_path, line, message):
    with pytest.raises(InputError) as raised:
        load(tmp_path, f"{line}\n{DATA}")
    assert str(raised.value).startswith(f"{tmp_path / 'spec.toml'}: ")
    assert message in str(raised.value)


def test_a_fault_in_an_extended_file_is_laid_at_its_door(tmp_path):
    (tmp_path / "base.toml").write_text("sampler.draw = 5")
    with pytest.raises(InputError, match=r"base.toml: sampler.draw: unknown key"):
        load(tmp_path, 'extends = "base.toml"\nsampler.seed = 1\n' + DATA)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("spec.yaml", "time: {}\ntime: {}", "'time' is given twice"),
        ("spec.json", '{"time": {}, "time": {}}', "'time' is given twice"),
        ("spec.yaml", "data: !!python/name:os.getcwd", "could not determine a constructor"),
        ("spec.yaml", "- a list", "top level"),
        ("spec.csv", "a,b", "not a spec"),
        ("spec.toml", "", "spec.toml: data: missing"),
    ],
)
def test_files_that_are_no_spec(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text, name)


BACKSLASH_HINT = "Correct the syntax. In a path, write / in place of \\."


@pytest.mark.parametrize("path", [r"C:\data\net", r"C:\Users\me", r"data\users", r"\\host\city"])
@pytest.mark.parametrize(
    ("name", "template"),
    [
        ("spec.toml", '[data]\nnetwork = "PATH"'),
        ("spec.yaml", 'data:\n  network: "PATH"'),
        ("spec.json", '{"data": {"network": "PATH"}}'),
    ],
)
def test_a_windows_path_in_double_quotes_gets_a_hint(tmp_path, name, template, path):
    with pytest.raises(InputError) as raised:
        load(tmp_path, template.replace("PATH", path), name)
    assert str(raised.value).endswith(BACKSLASH_HINT)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("spec.toml", "seed = = 1"),
        ("spec.toml", 'data.network = "unclosed\n'),
        ("spec.toml", "data.network = 'C:\\data'\nseed = = 1"),
        ("spec.toml", 'data.network = "C:\\\\data"\nseed = = 1'),
        ("spec.yaml", "data:\n\tnetwork: net"),
        ("spec.json", '{"hex": 1, "hex": 2}'),
    ],
)
def test_other_syntax_errors_get_no_hint_about_backslashes(tmp_path, name, text):
    with pytest.raises(InputError) as raised:
        load(tmp_path, text, name)
    assert str(raised.value).endswith("Correct the syntax.")
