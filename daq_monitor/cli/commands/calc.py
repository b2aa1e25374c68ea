"""`daq-monitor calc`: handbook calculations."""

from dataclasses import asdict
from functools import partial
from typing import Annotated

import typer

from daq_monitor.base.wording import format_number
from daq_monitor.cli.flags.common import AsJson, PlotPath, flag
from daq_monitor.cli.views.desk import inline_toml, print_paragraphs, print_table

calc = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Desk calculations: welds, mean stress, safety factors, contact.",
)

Ultimate = Annotated[float, flag("--ultimate", "MPA", "The ultimate strength, σB.")]
EnduranceLimit = Annotated[
    float, flag("--endurance-limit", "MPA", "The fully reversed endurance limit, σ₋₁.")
]


def _print_json(value: object) -> None:
    from daq_monitor.cli.views.states import print_json

    print_json(value)


@calc.command()
def two_frequency(
    fat: Annotated[float, flag("--fat", "MPA", "The IIW class: a range at 2e6 cycles.")],
    slow_amplitude: Annotated[float, flag("--slow-amplitude", "MPA", "Of the slow wave.")],
    fast_amplitude: Annotated[float, flag("--fast-amplitude", "MPA", "Of the fast wave.")],
    fast_cycles: Annotated[int, flag("--fast-cycles", "M", "Fast cycles in each slow one.")],
    mean: Annotated[float, flag("--mean", "MPA", "The steady stress under both.")],
    knee_cycles: Annotated[
        float, flag("--knee-cycles", "N", "1e7 is today's. Default: 5e6, as in the paper.")
    ] = 5e6,
    as_welded: Annotated[
        bool, typer.Option("--as-welded", help="Not stress-relieved: the mean earns no credit.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """A weld's life under a slow and a fast wave."""
    from daq_monitor.engineering.two_frequency import two_frequency_life

    life = two_frequency_life(
        fat=fat,
        mean_mpa=mean,
        slow_amplitude_mpa=slow_amplitude,
        fast_amplitude_mpa=fast_amplitude,
        fast_cycles=fast_cycles,
        knee_cycles=knee_cycles,
        stress_relieved=not as_welded,
    )
    if as_json:
        _print_json(asdict(life))
        return
    joint = "as welded" if as_welded else "stress-relieved"
    print(f"IIW FAT {fat:g}, {joint}, with the knee at {format_number(knee_cycles)} cycles:\n")
    rows = [
        ("The two waves counted apart (formula)", format_number(life.formula_cycles)),
        ("Rainflow on their sum", format_number(life.rainflow_cycles)),
    ]
    print_table(("Method", "Life in slow cycles"), rows)
    print_paragraphs(
        "Rainflow sees the fast wave widen the slow range, as the monitor does. "
        "Never add the formula's damage to a rainflow count."
    )


@calc.command()
def limit_diagram(
    ultimate: Ultimate,
    endurance_limit: EnduranceLimit,
    test_amplitude: Annotated[
        float | None, flag("--test-amplitude", "MPA", "The amplitude of one asymmetric test.")
    ] = None,
    test_mean: Annotated[
        float | None, flag("--test-mean", "MPA", "Its mean. Default: its amplitude (R = 0).")
    ] = None,
    test_reversed_amplitude: Annotated[
        float | None,
        flag("--test-reversed-amplitude", "MPA", "The reversed strength at its life, if not σ₋₁."),
    ] = None,
    model: Annotated[
        str | None, flag("--model", "NAME", "arccos or cosine. Default: both.")
    ] = None,
    exponent: Annotated[
        float | None, flag("--exponent", "X", "The model's exponent, instead of a test.")
    ] = None,
    means: Annotated[
        list[float] | None, flag("--mean", "MPA", "Give the limit at this mean; may be repeated.")
    ] = None,
    yield_strength: Annotated[
        float | None, flag("--yield", "MPA", "The yield strength, to cap the plotted diagrams.")
    ] = None,
    plot: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """The endurance limit at any mean (Haigh, Smith).

    arccos suits metals with 6 to 20 % elongation (titanium, high-strength and heat-resistant
    alloys), and cosine those with 30 to 45 % (carbon and low-alloy steels).
    """
    from daq_monitor.engineering import limit_diagram as limits
    from daq_monitor.engineering.checks import check_range

    at = partial(
        limits.limit_diagram,
        ultimate_mpa=ultimate,
        endurance_limit_mpa=endurance_limit,
        model=model,
        exponent=exponent,
        test_amplitude_mpa=test_amplitude,
        test_mean_mpa=test_mean,
        test_reversed_amplitude_mpa=test_reversed_amplitude,
    )
    diagram = at(means_mpa=means or None)
    if yield_strength is not None:
        check_range("the yield strength", yield_strength, 1, ultimate, "MPa")
    if plot:
        from daq_monitor.outputs.plots.desk import check_plot_path, draw_limit_diagram

        check_plot_path(plot)
        on_diagram = test_amplitude and test_reversed_amplitude in (None, endurance_limit)
        test = (test_mean or test_amplitude, test_amplitude) if test_amplitude else None
        whole = at(means_mpa=[ultimate * (step / 500) for step in range(501)])
        draw_limit_diagram(plot, whole, test if on_diagram else None, yield_strength)
    if as_json:
        _print_json(asdict(diagram))
        return
    print("Limit amplitudes in MPa:\n")
    columns = (diagram.means_mpa, *diagram.limit_amplitudes_mpa.values())
    rows = ([f"{value:.1f}" for value in row] for row in zip(*columns, strict=True))
    print_table(("Mean", *diagram.limit_amplitudes_mpa), rows, left=0)
    print_paragraphs(*(f"Note: {note}" for note in diagram.notes))
    print(f"\nFor [materials.NAME]{', one of' if model is None else ''}:\n")
    for name, value in diagram.exponents.items():
        rule = {"ultimate_mpa": ultimate, "exponent": float(f"{value:.4g}")}
        print(inline_toml("mean_stress", {"type": name, **rule}))


@calc.command()
def safety_factor(
    endurance_limit: EnduranceLimit,
    amplitude: Annotated[float, flag("--amplitude", "MPA", "σa.")] = 0.0,
    mean: Annotated[float, flag("--mean", "MPA", "σm.")] = 0.0,
    shear_amplitude: Annotated[float, flag("--shear-amplitude", "MPA", "τa.")] = 0.0,
    shear_mean: Annotated[float, flag("--shear-mean", "MPA", "τm.")] = 0.0,
    shear_endurance_limit: Annotated[
        float | None, flag("--shear-endurance-limit", "MPA", "τ₋₁. Default: 0.6 σ₋₁.")
    ] = None,
    notch_factor: Annotated[float, flag("--notch-factor", "X", "Kσ.")] = 1.0,
    shear_notch_factor: Annotated[
        float | None, flag("--shear-notch-factor", "X", "Kτ. Default: 1 + 0.6 (Kσ − 1).")
    ] = None,
    size_factor: Annotated[float, flag("--size-factor", "X", "ε.")] = 1.0,
    surface_factor: Annotated[float, flag("--surface-factor", "X", "β.")] = 1.0,
    steel: Annotated[str, flag("--steel", "KIND", "carbon or alloy, which sets ψ.")] = "carbon",
    psi: Annotated[float | None, flag("--psi", "X", "ψσ, instead of the steel's.")] = None,
    shear_psi: Annotated[float | None, flag("--shear-psi", "X", "ψτ, likewise.")] = None,
    as_json: AsJson = False,
) -> None:
    """The fatigue safety factor in bending with torsion."""
    from daq_monitor.engineering.safety import safety_factors

    factors = safety_factors(
        endurance_limit_mpa=endurance_limit,
        amplitude_mpa=amplitude,
        mean_mpa=mean,
        shear_amplitude_mpa=shear_amplitude,
        shear_mean_mpa=shear_mean,
        shear_endurance_limit_mpa=shear_endurance_limit,
        notch_factor=notch_factor,
        shear_notch_factor=shear_notch_factor,
        size_factor=size_factor,
        surface_factor=surface_factor,
        steel=steel,
        psi=psi,
        shear_psi=shear_psi,
    )
    if as_json:
        _print_json(asdict(factors))
        return
    columns = [
        {
            "Cycle": check.cycle,
            "Stress ratio R": format_number(check.stress_ratio),
            "Endurance limit": format_number(check.endurance_limit_mpa, "MPa"),
            "Notch factor": format_number(check.notch_factor),
            "ψ": format_number(check.psi),
            "Equivalent amplitude": format_number(check.equivalent_amplitude_mpa, "MPa"),
            "Safety factor": format_number(check.safety_factor),
        }
        for check in (factors.normal, factors.shear)
    ]
    rows = ((label, *(column[label] for column in columns)) for label in columns[0])
    print_table(("", "Normal", "Shear"), rows)
    print_paragraphs(
        f"Safety factor for both together: {format_number(factors.safety_factor)}. "
        "It guards against fatigue alone: check yield too."
    )


@calc.command()
def endurance(
    ultimate: Ultimate,
    material: Annotated[
        str,
        flag(
            "--material",
            "NAME",
            "steel, cast-steel, high-strength-iron, grey-iron, copper-alloy or aluminium-alloy.",
        ),
    ] = "steel",
    as_json: AsJson = False,
) -> None:
    """Estimate endurance limits from the ultimate strength."""
    from daq_monitor.engineering.endurance import endurance_estimates

    estimates = endurance_estimates(ultimate_mpa=ultimate, material=material)
    note = (
        "These are handbook estimates for smooth specimens, not test results. "
        "A notch, a weld, a large section or a rough surface lowers them."
    )
    if as_json:
        _print_json({"estimates": estimates, "notes": [note]})
        return
    rows = []
    for key, (low, high) in estimates.items():
        cycle, loading, measure, _ = key.split("_")
        span = f"{low:.0f}" if low == high else f"{low:.0f} to {high:.0f}"
        rows.append((f"{cycle.capitalize()} {loading}", measure, span))
    print_table(("Limit", "As", "Estimate, MPa"), rows, left=2)
    print_paragraphs(note)


@calc.command()
def contact(
    load: Annotated[float, flag("--load", "N/MM", "The load per length of contact.")],
    radius: Annotated[float, flag("--radius", "MM", "Of one cylinder.")],
    other_radius: Annotated[
        float | None, flag("--other-radius", "MM", "Of the other. Default: it is flat.")
    ] = None,
    inner: Annotated[
        bool, typer.Option("--inner", help="The smaller lies inside the larger.")
    ] = False,
    modulus: Annotated[float, flag("--youngs-modulus", "MPA", "Of the first.")] = 210_000,
    poisson: Annotated[float, flag("--poisson-ratio", "X", "Of the first.")] = 0.3,
    other_modulus: Annotated[
        float | None, flag("--other-youngs-modulus", "MPA", "Default: the same.")
    ] = None,
    other_poisson: Annotated[
        float | None, flag("--other-poisson-ratio", "X", "Default: the same.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Hertz's stress in a line contact."""
    from daq_monitor.engineering.contact import line_contact

    result = line_contact(
        load_n_per_mm=load,
        radius_mm=radius,
        other_radius_mm=other_radius,
        inner=inner,
        youngs_modulus_mpa=modulus,
        poisson_ratio=poisson,
        other_youngs_modulus_mpa=other_modulus,
        other_poisson_ratio=other_poisson,
    )
    if as_json:
        _print_json(asdict(result))
        return
    rows = [
        ("Contact stress σH", format_number(result.contact_stress_mpa, "MPa")),
        ("Half-width of the contact", format_number(result.half_width_mm, "mm")),
        ("Reduced radius ρ", format_number(result.reduced_radius_mm, "mm")),
        ("Elasticity factor ZH", format_number(result.elasticity_factor, "√MPa")),
        ("  for E and μ", f"{format_number(modulus, 'MPa')}, {poisson:g}"),
    ]
    if other_modulus is not None or other_poisson is not None:
        other_ratio = poisson if other_poisson is None else other_poisson
        rows.append(
            ("  against", f"{format_number(other_modulus or modulus, 'MPa')}, {other_ratio:g}")
        )
    print_table(("", ""), rows)
    print_paragraphs(*(f"Note: {note}" for note in result.notes))
