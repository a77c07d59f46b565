from edgechain_forwarder.main import main

main()
