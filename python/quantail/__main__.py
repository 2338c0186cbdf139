from quantail._cli import main

main(prog_name="quantail")
