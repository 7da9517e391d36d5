from driftless.ros.bridge import main

main()
