from quantail._cli.main import main

main(prog_name="quantail")
