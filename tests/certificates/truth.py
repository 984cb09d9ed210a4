"""What a certificate of a small model must hold, from an exact characteristic polynomial."""

from fractions import Fraction

from flint import acb, arb, ctx, fmpq

from tests import reference

BITS = 600


def exact(number):
    return fmpq(*Fraction(number).as_integer_ratio())


def levels_of(model):
    with ctx.workprec(BITS):
        return reference.spectrum(model.dims, reference.terms_of(model, bits=BITS))


def assert_true(certificate, levels, beta, model=None):
    """β is a pair of Fractions. With `model`, the branch of a complex log Z is checked too."""
    with ctx.workprec(BITS):
        at = acb(*map(exact, beta))
        weights = [count * (-at * level).exp() for level, count in levels]
        z = sum(weights)
        assert certificate.log_z.is_finite() and certificate.z.is_finite()
        assert certificate.log_z.real.overlaps(abs(z).log())
        assert certificate.z.overlaps(z)
        mantissa, exponent = certificate._z
        assert acb(*(part.ball() for part in mantissa)).overlaps(z / arb(10) ** exponent)
        if beta[1]:
            if model is not None and "up to 2πi" not in certificate.statement:
                truth = reference.log_z(model.dims, reference.terms_of(model), beta, digits=20)
                assert certificate.log_z.imag.overlaps(arb(float(truth.imag), 1e-9))
            return
        assert certificate.log_z.imag.is_zero()
        pairs = [((weight / z).real, level) for weight, (level, _) in zip(weights, levels, strict=True)]
        energy = sum(share * level for share, level in pairs)
        heat = sum(share * (level - energy) * (level - energy) for share, level in pairs) * (at * at).real
        truths = {"energy": energy, "entropy": z.real.log() + at.real * energy, "specific_heat": heat}
        for name, truth in truths.items():
            ball = getattr(certificate, name)
            if ball is None:
                assert abs(beta[0]) == certificate.radius
            else:
                assert ball.is_finite() and ball.overlaps(truth), name
