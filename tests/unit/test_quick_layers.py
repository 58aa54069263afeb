import pytest

torch = pytest.importorskip("torch")


def test_the_quick_detector_computes_what_the_trained_one_does():
    from hdr_worker.training.learned.networks import DetectorNetwork
    from hdr_worker.training.learned.quick_layers import quick_detector

    torch.manual_seed(0)
    detector, ink = DetectorNetwork(), torch.rand(1, 1, 48, 80)
    for _ in range(30):  # so that the normalization has statistics to fold in
        detector(ink)
    with torch.no_grad():
        torch.testing.assert_close(quick_detector(detector)(ink), detector.eval()(ink), atol=1e-4, rtol=1e-3)
