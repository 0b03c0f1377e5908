from ._bonn import load_bonn
from ._eegbci import load_eegbci
from ._graz import load_graz

__all__ = ["load_bonn", "load_eegbci", "load_graz"]
