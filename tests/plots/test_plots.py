import matplotlib.pyplot as plt
import polars as pl
import pytest
from matplotlib.text import Text
from numpy.testing import assert_allclose
from taproute import InputError, plots

plt.switch_backend("agg")

WITH_TRUTH = [
    "coefficient_heatmap",
    "coefficient_map",
    "coefficient_scatter",
    "coefficients",
    "cost_map",
    "costs",
    "flow_map",
    "sigma",
]


@pytest.fixture(autouse=True)
def _closed_figures():
    yield
    plt.close("all")


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


@pytest.mark.parametrize("name", WITH_TRUTH)
def test_a_simulations_truth_is_overlaid(pooled_run, name):
    assert any("truth" in text for text in texts(getattr(plots, name)(pooled_run)))


def test_lines_are_the_tables_figures(town_day, town_run):
    mean, truth = plots.costs(town_run, "egress", "A", truth=town_day.parent).axes[0].lines
    for line, table, column in (
        (mean, town_run.table("costs"), "mean"),
        (truth, pl.read_csv(town_day.parent / "truth/costs.csv"), "truth"),
    ):
        assert_allclose(
            line.get_ydata(), table.filter(component="egress", station="A", line="North")[column]
        )
    assert "truth" not in texts(plots.sigma(town_run))
    assert len(plots.traces(town_run).axes[0].lines) == 2
    assert sum(bar.get_height() for bar in plots.ess(town_run).axes[0].patches) == len(
        town_run.table("costs")
    )
    assert len(plots.predictions(town_run).axes[0].collections[0].get_offsets()) == 3000
    few = pl.read_csv(town_day.parent / "trips.csv").head(50)
    assert list(plots.scores([town_run, town_run], few).axes[0].lines[0].get_xdata()) == [0, 0]
    with pytest.raises(InputError, match=r"no term 'transfers'.*'transfer'"):
        plots.coefficient_map(town_run, "transfers")


@pytest.mark.filterwarnings("ignore:Glyph .* missing from font")
def test_names_stay_text(awkward_run, tmp_path):
    for figure in (
        plots.network(awkward_run),
        plots.coefficient_heatmap(awkward_run),
        plots.path_shares(awkward_run, "<script>", "$x$"),
    ):
        named = [text for text in figure.findobj(Text) if "$x$" in text.get_text()]
        assert named
        assert not any(text.get_parse_math() for text in named)
        figure.savefig(tmp_path / "figure.png")  # As mathematics, the line's name would not parse.
