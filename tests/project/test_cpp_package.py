"""The CMake package, as a C++ project meets it."""

import re
import subprocess

import numpy as np
import pytest
from astropy.io import fits

import kresample as kr
from toolchain import NATIVE, ROOT, WARNINGS, compiler, run, tool

pytestmark = pytest.mark.cpp

EXAMPLES = ROOT / "cpp" / "examples"


def cmake_build(source, folder, *options):
    settings = {"CXX": compiler("c++"), "CXXFLAGS": " ".join(WARNINGS + NATIVE)}
    options += ("-DCMAKE_DISABLE_FIND_PACKAGE_Python=ON", "-DCMAKE_BUILD_TYPE=Debug")
    options += ("-DCMAKE_CXX_FLAGS_DEBUG=",)
    run(tool("cmake"), "-S", source, "-B", folder, *options, env=settings)
    run(tool("cmake"), "--build", folder)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """The installed package, moved so that it cannot depend on where it was put."""
    folder = tmp_path_factory.mktemp("package")
    cmake_build(ROOT, folder / "build")
    run(tool("cmake"), "--install", folder / "build", "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


@pytest.fixture(scope="module")
def example(prefix, tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    # Imported headers would count as system headers, which hides their warnings.
    show_warnings = "-DCMAKE_NO_SYSTEM_FROM_IMPORTED=ON"
    cmake_build(EXAMPLES, folder, f"-DCMAKE_PREFIX_PATH={prefix}", show_warnings)
    return folder / "shear_galaxy"


@pytest.fixture
def run_example(example, tmp_path):
    def run_on(galaxy, psf):
        np.savetxt(tmp_path / "galaxy.txt", galaxy)
        np.savetxt(tmp_path / "psf.txt", psf)
        output = run(example, "galaxy.txt", "psf.txt", cwd=tmp_path)
        return np.loadtxt(output.splitlines())

    return run_on


def test_example_image_equals_pythons(run_example):
    y, x = np.mgrid[-30:31, -35:35]
    noise = np.random.default_rng(0).normal(0, 0.01, x.shape)
    image = np.exp(-np.hypot(x - 3, 1.7 * y + 0.4 * x) / 6) + noise
    psf = (1 + (x**2 + y**2) / 5)[18:43, 23:48] ** -3

    galaxy = kr.Stamp(image, 0.03).deconvolve(kr.Stamp(psf, 0.03).with_flux(1))
    lensed = galaxy.rotate(degrees=30).shear(g1=0.03, g2=-0.02)
    expected = lensed.convolve(kr.Moffat(beta=2.5, fwhm=0.7)).draw((48, 48), 0.2, pixel=True)
    np.testing.assert_allclose(
        run_example(image, psf), expected, rtol=0, atol=1e-12 * expected.max()
    )


def test_example_draws_a_real_galaxy(run_example, data_dir):
    image = run_example(
        fits.getdata(data_dir / "AEGIS_F814w_images_01.fits", 1),
        fits.getdata(data_dir / "AEGIS_F814w_PSF_images_01.fits", 1),
    )
    by_brute_force = [0.8003587, 0.1568551, 0.1493486, 0.5344021]
    np.testing.assert_allclose(
        image[[24, 20, 27, 22], [24, 27, 20, 22]], by_brute_force, rtol=0, atol=1e-5 * image.max()
    )


def example_on_text(example, text, folder):
    (folder / "galaxy.txt").write_text(text, encoding="utf-8", newline="")
    (folder / "psf.txt").write_text("1")
    command = [example, "galaxy.txt", "psf.txt"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(
    "text",
    [
        "# A galaxy\n1 2 3 # the first row\n4 5 6\n",
        "\n1 2 3\n \t\n4 5 6\n\n",
        "1 2 3\r4 5 6\r",
        "\ufeff1\t2\t3\r\n+4 5e0 6.0",
    ],
)
def test_example_reads_text_as_people_save_it(example, text, tmp_path):
    clean = example_on_text(example, "1 2 3\n4 5 6\n", tmp_path)
    assert example_on_text(example, text, tmp_path).stdout == clean.stdout != ""


@pytest.mark.parametrize(
    ("text", "fault"),
    [("1 2\n3\n", "one length"), ("1,5 2\n", "'1,5'"), ("1-2", "'1-2'"), ("# 1\n", "no numbers")],
)
def test_example_refuses_other_text(example, text, fault, tmp_path):
    result = example_on_text(example, text, tmp_path)
    assert result.returncode == 1
    assert result.stderr.startswith("galaxy.txt ")
    assert fault in result.stderr


def test_missing_fftw_is_explained(prefix, tmp_path):
    hide_fftw = [f"-DCMAKE_FIND_ROOT_PATH={tmp_path}", "-DCMAKE_FIND_ROOT_PATH_MODE_LIBRARY=ONLY"]
    command = [tool("cmake"), "-S", EXAMPLES, "-B", tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}"]
    result = subprocess.run([*command, *hide_fftw], capture_output=True, text=True)
    assert result.returncode != 0
    assert "FFTW_ROOT" in result.stderr


def test_manuals_code_runs_header_only(tmp_path):
    """With a second translation unit, so that a definition which lacks `inline` fails to link."""
    manual = (ROOT / "docs" / "cpp.md").read_text()
    preamble, *statements = re.findall(r"```cpp\n(.*?)```", manual, re.DOTALL)
    (tmp_path / "manual.cpp").write_text(f"{preamble}int main() {{\n{''.join(statements)}}}\n")
    (tmp_path / "CMakeLists.txt").write_text(
        f"""
        cmake_minimum_required(VERSION 3.21)
        project(consumer LANGUAGES CXX)
        add_subdirectory("{ROOT.as_posix()}" kresample)
        add_executable(manual manual.cpp "{ROOT.as_posix()}/tests/cpp/second_unit.cpp")
        target_link_libraries(manual PRIVATE kresample::kresample)
        add_library(not_built STATIC EXCLUDE_FROM_ALL manual.cpp)
        target_link_libraries(not_built PRIVATE kresample::compiled)
        export(TARGETS not_built FILE exported.cmake)
        """
    )
    cmake_build(tmp_path, tmp_path / "build")
    assert "fourier" in run(tmp_path / "build" / "manual")
