"""The Rust backend."""

from dataclasses import dataclass

from taproute import _core
from taproute.arrays import Floats
from taproute.backends.protocol import CellLayout


@dataclass(frozen=True)
class RustBackend:
    threads: int = 1
    single: bool = False
    """Single precision, which is several times faster."""
    vector_bits: int = 512
    """The widest registers to use: 256 stops at AVX2, and 128 runs on any processor."""

    def cells(self, layout: CellLayout) -> _core.Cells:
        routing = layout.routing
        return _core.Cells(
            costs=len(routing.elements),
            stations=layout.stations,
            segment_starts=routing.segment_starts,
            segment_costs=routing.segment_costs,
            path_starts=routing.path_starts,
            path_segments=routing.path_segments,
            interval_cells=layout.interval_cells,
            cell_origin=layout.cell_origin,
            cell_rows=layout.cell_rows,
            row_path=layout.row_path,
            cell_terms=layout.cell_terms,
            seconds=layout.seconds,
            weights=layout.weights,
            fixed_attributes=layout.fixed_attributes,
            gaussian=layout.gaussian,
            threads=self.threads,
            single=self.single,
            vector_bits=self.vector_bits,
        )

    def information_filter(self, blocks: Floats, coupling: Floats) -> _core.InformationFilter:
        return _core.InformationFilter(blocks, coupling)

    def basis_filter(self, basis: Floats, diagonal: Floats, coupling: Floats) -> _core.BasisFilter:
        return _core.BasisFilter(
            basis, diagonal, coupling, self.threads, self.single, self.vector_bits
        )
