from ppsbayes.cli import main

main()
