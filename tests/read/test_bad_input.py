"""Bad input gets one clear message, exit status 2 and no file."""

import shlex

import pytest


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("s^2/(s+1)", "improper: its numerator has degree 2 and its denominator 1"),
        ("K/(T*s+1) --set K=1", "No value is given for T. Add --set T="),
        ("zpk([],[-1+2j])", "The complex pole -1 + 2*j is unpaired: add its conjugate, -1 - 2*j"),
        ("1/(s+*2)", "column 6"),
        ("1/(s-s)", "divides by zero"),
        ("1/(T*z+1) --set T=0 --sample-period 1", "T must not be 0: that would remove a state"),
        ("s/(T*s+1) --set T=0", "must not leave s/(T*s + 1) improper"),
        ("1/(s+1) --set kk=1", "no parameter 'kk'. Did you mean 'k'?"),
        ("1/(s+a) --set a=b", "The value of a must be a number"),
        ("1/(s+a) --set a=1 --set a=2", "--set gives a twice"),
        ("1/(s+a) --set a", "--set takes SYMBOL=VALUE"),
        ("1/(T*s+1) --set T=5Hz", "T is in s, but was given in Hz"),
        ("1/(s+sqrt(a)) --set a=-1", "sqrt(a) is not a finite real number"),
        ("1/(s+1) --name model", "keyword"),
        ("1/(s+1) --name ../Up", "../Up"),
        ("1/(s+1) --name Init", "uses the name Init itself"),
        ("1/(s+1) --init Steady", "Did you mean 'SteadyState'?"),
        ("1/2s", "1/(2"),
        ("1/(0,5*s+1)", "0.5"),
        ("1/(1+exp(-2*s)/(s+1))", "pade(delay=T"),
        ("1/(s+1)^0.5", "must be a whole number"),
        ("1e400/(s+1)", "outside the range"),
        ("butterworth(order=0,f_cut=1)", "order must be a whole number, 1 or more"),
        ("butterworth(order=n,f_cut=1)", "order n must be a whole number"),
        ("butterworth(f_cut=1)", "butterworth needs order"),
        ("butterworth(order=2)", "butterworth needs f_cut"),
        ("buterworth(order=2,f_cut=1)", "Did you mean 'butterworth'?"),
        ("bessel(order=2,fcut=1)", "no argument 'fcut'. Did you mean 'f_cut'?"),
        ("bessel(2,1,lowpas)", "Did you mean 'lowpass'?"),
        ("bessel(2,1,bandpass,f_min=1)", "f_min must be less than f_cut"),
        ("bessel(2,5,f_min=1)", "f_min belongs to"),
        ("bessel(2,fc) --set fc=-1", "f_cut = fc must be positive"),
        ("chebyshev1(2,1,A_ripple=-1)", "A_ripple must be positive"),
        ("elliptic(2,1,A_ripple=3,A_stop=2)", "A_ripple must be less than A_stop"),
        ("butterworth(2,1,A_ripple=1)", "butterworth has no argument A_ripple"),
        ("bessel(f_pass=1,f_stop=1.1,A_pass=1,A_stop=40)", "No bessel filter"),
        ("1/(1-bessel(2,1))", "write feedback(G, H)"),
        ("ss([1,2;3,4],[1;2;3],[1,0],0)", "B is 3x1, but A is 2x2: B needs 2 rows"),
        ("ss([1,2;3,4],[1;2],[1,0,0],0)", "C is 1x3, but A is 2x2"),
        ("ss([1,2],1,1,0)", "A must be square, but is 1x2"),
        ("ss([1,2;3],[1;2],[1,0],0)", "Row 2 of A has 1 entries"),
        ("ss(-1,[1,1],1,1)", "D must be 1x2"),
        ("1/(s+1) --sample-period 0", "The sample period must be positive"),
        ("1/(s+1) --sample-period -1e-3", "The sample period must be positive"),
        ("1/(s+1) --method tustin", "add --sample-period"),
        ("1/(s+1) --sample-period 1 --method tusten", "Did you mean 'tustin'?"),
        ("1/(s+1) --sample-period 1 --prewarp 0.5", "below half the sample rate"),
        ("s/(s+1) --sample-period 1 --method impulse", "not strictly proper"),
        ("1/(s-2) --sample-period 1 --method tustin", "maps the pole at 2 to infinity"),
        ("1/(z-0.5)", "needs its sample period"),
        ("z^2/(z-1) --sample-period 1", "improper"),
        ("tf(1,[1,1],0.1)*bessel(2,1)", "continuous system and a discrete one"),
        ("missing.toml", "missing.toml"),
    ],
)
def test_bad_input(cli, tmp_path, command, message):
    status, output, errors = cli("generate", *shlex.split(command), "-o", "out")
    assert (status, output) == (2, "")
    assert errors.count("modgen: error:") == 1
    assert message in errors
    assert not list(tmp_path.iterdir())
