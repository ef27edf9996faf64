/* Writes the files in this folder, with the numbers of ../scipy/write.py. Run it here, once built
 * against a PETSc with 32-bit indices and once against one with 64-bit indices:
 *
 *     mpicc write.c $(pkg-config --cflags --libs PETSc) && ./a.out -viewer_binary_skip_info
 */
#include <petscmat.h>

static PetscViewer open_file(const char *stem) {
    char name[64];
    PetscViewer viewer;
    snprintf(name, sizeof name, "%s%d.bin", stem, (int)(8 * sizeof(PetscInt)));
    PetscViewerBinaryOpen(PETSC_COMM_SELF, name, FILE_MODE_WRITE, &viewer);
    return viewer;
}

int main(int argc, char **argv) {
    PetscInt starts[] = {0, 2, 5, 6, 8}, columns[] = {0, 1, 0, 1, 3, 2, 1, 3};
    PetscScalar values[] = {4, 1, 2, 5, -1, 6, -3, 7.5}, load[] = {1, -2, 3, 4};
    Mat a, dense;
    Vec b;
    IS order;
    PetscViewer file;

    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, 4, 4, starts, columns, values, &a));
    PetscCall(MatConvert(a, MATDENSE, MAT_INITIAL_MATRIX, &dense));
    PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, 4, load, &b));
    PetscCall(ISCreateStride(PETSC_COMM_SELF, 4, 0, 1, &order));

    file = open_file("system");
    PetscCall(MatView(a, file));
    PetscCall(ISView(order, file));
    PetscCall(VecView(b, file));
    PetscCall(PetscViewerDestroy(&file));

    file = open_file("dense");
    PetscCall(PetscViewerPushFormat(file, PETSC_VIEWER_NATIVE));
    PetscCall(MatView(dense, file));
    PetscCall(PetscViewerDestroy(&file));

    PetscCall(PetscViewerASCIIOpen(PETSC_COMM_SELF, "script.m", &file));
    PetscCall(PetscViewerPushFormat(file, PETSC_VIEWER_ASCII_MATLAB));
    PetscCall(PetscObjectSetName((PetscObject)a, "A"));
    PetscCall(MatView(a, file));
    PetscCall(PetscViewerDestroy(&file));

    file = open_file("two_vectors");
    PetscCall(MatView(a, file));
    PetscCall(VecView(b, file));
    PetscCall(VecScale(b, 2));
    PetscCall(VecView(b, file));
    PetscCall(PetscViewerDestroy(&file));
    return PetscFinalize();
}
