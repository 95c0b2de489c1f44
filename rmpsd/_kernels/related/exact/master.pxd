from rmpsd._kernels.related.exact.winner_sets cimport Form
from rmpsd._kernels.related.tuning cimport MOST_COLUMNS, MOST_FORMS


cdef struct Master:
    double worth[MOST_FORMS][MOST_COLUMNS]  # each form's value on each path
    double shares[MOST_COLUMNS]  # the result: each path's part in the mixture
    int n_columns


cdef double solve_master(Master* master, Form* forms, int n_forms, double base, double scale) noexcept nogil
cdef bint has_form(const Form* form, const Form* forms, int n_forms) noexcept nogil
cdef int place_form(Form form, Form* forms, int* n_forms) noexcept nogil
cdef int copy_weighted(const Form* forms, int count, Form* copies) noexcept nogil
