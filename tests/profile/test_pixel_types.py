"""`dtype`, and the kinds of array that `out` may be."""

import numpy as np
import pytest

import kresample as kr

BLOB = kr.Gaussian(sigma=2)
_Y, _X = np.mgrid[-7:8, -8:9]
EXACT = np.exp(-(_X**2 + _Y**2) / 8) / (8 * np.pi)
DRAWINGS = {
    "draw": lambda **options: BLOB.draw((15, 17), 1, pixel=False, **options),
    "a list": lambda **options: kr.draw_many([BLOB] * 3, (15, 17), 1, pixel=False, **options),
    "a stream": lambda **options: kr.draw_many(
        iter([BLOB] * 3), (15, 17), 1, pixel=False, **options
    ),
}


@pytest.mark.parametrize("how", DRAWINGS)
@pytest.mark.parametrize("dtype", [np.float32, "f4", float, np.dtype(np.float64)])
def test_the_image_has_the_dtype(how, dtype):
    image = DRAWINGS[how](dtype=dtype)
    assert image.dtype == dtype
    assert np.abs(image - EXACT).max() < 1e-5 * EXACT.max()


@pytest.mark.parametrize("how", DRAWINGS)
@pytest.mark.parametrize("dtype", [">f4", ">f8", "<f4"])
@pytest.mark.parametrize("add", [False, True])
def test_part_of_an_array_of_either_byte_order(how, dtype, add):
    whole = np.full((3, 20, 20), 0.125, dtype)
    out = whole[0 if how == "draw" else slice(None), :15, :17]
    assert DRAWINGS[how](out=out, add=add) is out
    assert np.abs(out - 0.125 * add - EXACT).max() < 1e-5 * EXACT.max()
    assert (whole[:, 15:] == 0.125).all()


@pytest.mark.parametrize("how", DRAWINGS)
@pytest.mark.parametrize("dtype", [int, np.float16, complex, "single precision"])
def test_other_dtypes_are_refused(how, dtype):
    with pytest.raises(TypeError, match="dtype must be"):
        DRAWINGS[how](dtype=dtype)


def test_dtype_and_out_must_agree():
    with pytest.raises(ValueError, match="dtype is float32, but out is float64"):
        BLOB.draw(scale=1, out=np.zeros((4, 4)), dtype=np.float32)


def test_an_object_of_galsim_is_told_of_from_galsim():
    galsim = pytest.importorskip("galsim")
    with pytest.raises(TypeError, match="GalSim's Gaussian; convert it with from_galsim"):
        BLOB.convolve(galsim.Gaussian(sigma=1))
