from catpy.frontends.cli import console

raise SystemExit(console())
