//! Parquet and Arrow IPC, as pyarrow writes them and as the command does.

use std::fs;

use crate::checks::{assert_refused, input, quiet, run_with_input, sample, write};
use crate::support::Folder;

const ALL: &str = "t(town, km, share, price, day, left, stops, 'address.city', open) FILE missing='unknown'";

#[test]
fn every_type_keeps_its_value() {
    let expected = "t('7',unknown,0.5,-0.01,'1969-12-31','2024-03-05T08:15:00.25Z',[],unknown,false)\n\
        t('Tromsø',3,0.1,12.5,'2024-03-05','2024-03-05T08:15:00.25Z',[a,'b c'],oslo,true)\n";
    for name in
        ["snappy.parquet", "zstd.parquet", "gzip.parquet", "brotli.parquet", "lz4.parquet", "towns.feather"]
    {
        assert_eq!(quiet(input(ALL, "t", sample(name))), expected, "{name}");
        assert_eq!(
            quiet(run_with_input(&format!("#input {}", ALL.replace("FILE", "'-'")), &[], sample(name))),
            expected
        );
    }
}

#[test]
fn what_does_not_fit_is_refused_with_its_place() {
    let read = |declaration| input(declaration, "t", sample("snappy.parquet"));
    assert_refused(read("t(open, km) FILE"), &["row 2, column km: the value is missing", "missing=skip"]);
    assert_eq!(quiet(read("t(open, km:text) FILE missing=skip")), "t(true,'3')\n");
    assert_refused(read("t(address) FILE"), &["no column named address", "address.city"]);
    assert_refused(input("t(km) FILE", "t", &sample("snappy.parquet")[..900]), &["damaged or cut short"]);
}

#[test]
fn a_model_reads_back() {
    let facts = "p(1,0.30000000000000004,'7',f(a),9007199254740993)#(0.5,2)\np(-2,3,'',' x',0.5)#(1,0)\nq('=1')#(0.25,1)\n";
    let inputs = "#qdom (u,w)\n#input p(a,b,c,d,e)#(x,y) 'all'\n#input q(a)#(x,y) 'out/q'";
    for (format, extension) in [("parquet", "parquet"), ("arrow", "arrows"), ("plain-csv", "csv")] {
        let inputs = inputs.replace("out/q", &format!("out/q.{extension}"));
        let folder = Folder::with([("p.qclp", &*format!("#qdom (u,w)\n{facts}")), ("back.qclp", &inputs)]);
        quiet(folder.run(&["p.qclp", "--format", format, "--output-dir", "out"]));
        let mut command = assert_cmd::Command::new(crate::support::BINARY);
        write(
            &folder,
            "all",
            command.current_dir(folder.0.path()).args(["p.qclp", "--format", format]).unwrap().stdout,
        );
        assert_eq!(quiet(folder.run(&["back.qclp"])), quiet(folder.run(&["p.qclp"])), "{format}");
    }
}

#[test]
fn columns_are_typed() {
    let folder = Folder::with([("p.qclp", "#qdom u\np(1,2,a,b); p(2,0.5,'7',7)")]);
    quiet(folder.run(&["p.qclp", "--format", "parquet", "--output-dir", "."]));
    let file = fs::File::open(folder.0.path().join("p.parquet")).unwrap();
    let reader = parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder::try_new(file).unwrap();
    let fields: Vec<_> =
        reader.schema().fields().iter().map(|it| format!("{} {}", it.name(), it.data_type())).collect();
    assert_eq!(fields, ["arg1 Int64", "arg2 Float64", "arg3 Utf8", "arg4:term Utf8", "certainty Float64"]);
}

#[test]
fn answers_read_back() {
    let folder =
        Folder::with([("p.qclp", "#qdom u\np(a)#0.5; p(b)"), ("back.qclp", "#qdom u\n#input q(x)#w 't'")]);
    let mut command = assert_cmd::Command::new(crate::support::BINARY);
    command.current_dir(folder.0.path()).args(["p.qclp", "--goal", "p(X)#W", "--format", "parquet"]);
    write(&folder, "t", command.unwrap().stdout);
    assert_eq!(quiet(folder.run(&["back.qclp"])), "q(a)#0.5\nq(b)#1\n");
}
