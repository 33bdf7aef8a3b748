"""Specs of many different blocks."""

from pathlib import Path

_KINDS = (
    'source = "butterworth(order={order}, f_cut={f})"',
    'source = "K*(T*s+1)/((s^2+{f}*s+9)*(s+{order}))"\nset = {{ K = {f}, T = 0.5 }}',
    'source = "chebyshev1(order={order}, f_cut={f}, type=highpass)"',
    'source = "tf([1, {f}], [1, 6, 11, {order}])"',
    'source = "bessel(order={order}, f_cut={f})"\nsample_period = 0.005',
    'source = "elliptic(order={order}, f_cut={f})"',
    'source = "ss([0 1; -{f} -3], [0; 1], [1 0], 0)"',
    'source = "notch(f={f}, Q={order})"\nsample_period = 0.005\nmethod = "tustin"',
    'source = "pid(k={f}, Ti={order}, Td=0.1)"',
    'source = "butterworth(order=2, f_min=0.5, f_cut={f}, type=bandpass)"',
)


def write_spec(folder: Path, count: int) -> Path:
    """No two blocks are alike, so that no cache can stand in for the work."""
    entries = (
        f"[blocks.B{k}]\n"
        + _KINDS[k % len(_KINDS)].format(order=2 + k // len(_KINDS) % 5, f=f"{2 + k / 1000:g}")
        for k in range(count)
    )
    path = folder / f"mixed{count}.toml"
    path.write_text("\n".join(entries) + "\n", encoding="utf-8")
    return path
