driftless_test_program(end_to_end_tests
  FOLDERS harness service scan landmarks fleet roads commands
  LINK driftless::cli)
