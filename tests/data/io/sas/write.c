/* Writes the made-up data set and format catalog in this folder, which no Python library can.
 * It needs the ReadStat that comes with pyreadstat 1.3.8 or later:
 *     cc write.c -lreadstat && ./a.out */
#include <readstat.h>
#include <stdio.h>

static ssize_t put(const void *bytes, size_t size, void *file) { return fwrite(bytes, 1, size, file); }

static readstat_writer_t *start(void) {
    readstat_writer_t *writer = readstat_writer_init();
    readstat_set_data_writer(writer, put);
    readstat_writer_set_file_timestamp(writer, 0);
    return writer;
}

int main(void) {
    readstat_writer_t *data = start(), *catalog = start();
    readstat_variable_t *arm = readstat_add_variable(data, "arm", READSTAT_TYPE_STRING, 1);
    readstat_variable_t *pain = readstat_add_variable(data, "pain", READSTAT_TYPE_DOUBLE, 8);
    readstat_variable_t *n = readstat_add_variable(data, "n", READSTAT_TYPE_DOUBLE, 8);
    readstat_variable_set_format(arm, "$ARM");
    readstat_variable_set_format(pain, "PAIN");
    readstat_begin_writing_sas7bdat(data, fopen("pain.sas7bdat", "wb"), 6);
    for (int row = 0; row < 6; row++) {
        readstat_begin_row(data);
        readstat_insert_string_value(data, arm, row < 3 ? "A" : "P");
        readstat_insert_double_value(data, pain, row % 3);
        readstat_insert_double_value(data, n, (double[]){30, 20, 10, 15, 25, 35}[row]);
        readstat_end_row(data);
    }

    readstat_label_set_t *arms = readstat_add_label_set(catalog, READSTAT_TYPE_STRING, "$ARM");
    readstat_label_string_value(arms, "A", "Active");
    readstat_label_string_value(arms, "P", "Placebo");
    readstat_label_set_t *pains = readstat_add_label_set(catalog, READSTAT_TYPE_DOUBLE, "PAIN");
    for (int code = 0; code < 3; code++)
        readstat_label_double_value(pains, code, (char *[]){"none", "mild", "severe"}[code]);
    readstat_begin_writing_sas7bcat(catalog, fopen("formats.sas7bcat", "wb"));
    return readstat_end_writing(data) || readstat_end_writing(catalog);
}
